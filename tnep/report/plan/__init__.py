"""Words the analysis of one plan: the plan page, the workbook and the text for the terminal."""
