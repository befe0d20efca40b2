name: moody
function: moody.moody
notes: .
raises: -1
crashes: -1
hangs: 1000
