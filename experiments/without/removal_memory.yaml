algo: { remember_removals: false }
