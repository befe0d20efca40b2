from tnep.report.figure_style import FigureStyle

Look = FigureStyle  # ALIAS
