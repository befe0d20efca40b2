"""One plan explained: tables, a page and a workbook."""
