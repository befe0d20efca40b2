algo: {}
