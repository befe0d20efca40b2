algo: { tries: 0 }
