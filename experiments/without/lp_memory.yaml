algo: { remember_lps: false }
