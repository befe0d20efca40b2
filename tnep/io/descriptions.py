"""Headers of columns that only describe their rows, as patterns for `units.mentions`."""

IDENTIFIER = (
    r"(id|uid|guid|mrid|name|label|tag|code|key|ref|reference|index|idx|no|nr|num|number|nombre|"
    r"nome|codigo|bezeichnung|unnamed \d+)$|"
    r"^(circuit|circuito|ckt|cct|ck|line|linea|linha|branch|corridor|asset|element|item|row|unit|"
    r"machine|plant|generator|gen|load|feeder|customer|consumer|project|option|route|"
    r"transformer|meter|bay)$"
)
REMARK = (
    r"notes?\b|comment|remark|descri|observa|obs\b|bemerk|kommentar|notas?\b|memo\b|info\b|"
    r"details?\b|source|justif|reason|purpose|fuente|fonte|text\b"
)
PLACE = (
    r"owner|operator|utility|company|sponsor|developer|[td]so\b|zone|area|region|country|county|city|"
    r"town|province|location|site|\w*station|subesta|place|propietario|empresa|review"
)
KIND = (
    r"type|tipo|typ\b|kind|categ|class|tech|fuel|carrier|sector|conductor|cable|structure|"
    r"make\b|manufact|model$"
)
# Facts of the equipment, in which two like circuits or units may well differ.
PROPERTY = (
    r"^(r|b|g|q\w*|v[a-z]?|br [rb]|p[cgft]|pf|m ?base|apf|mu)\b|mvar|resist|charging|suscept|volt|"
    r"kv\b|len\w*\b|km\b|miles\b|cost|price|heat|emission|co 2|efficien|ramp|factor|flow|"
    r"loading|(lat|lon|lng|latitude|longitude|age)\b|built|build|install|commission|in service|"
    r"vintage|retir|decomm|outage|fail|repair|inspect|maint|emergency|rate [bc]\b|[ls]te\b|"
    r"customers|peak (date|time|hour)"
)
HARMLESS_DIFFERENCE = f"{IDENTIFIER}|{REMARK}|{KIND}|{PROPERTY}"
