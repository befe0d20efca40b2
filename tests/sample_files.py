"""Input files that several tests share."""

import openpyxl

CASE = """function mpc = town % it's a test
mpc.version = '2';
mpc.baseMVA = 50;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [
    10 3   0 0 0 0 1 1 0 230 1 1.1 0.9;
    20 1 120 9 5 0 1 1 0 230 1 1.1 0.9   % Gs draws 5 MW
    35 1 -15 0 0 0 1 1 0 230 1 1.1 0.9;  40 4 99 0 0 0 1 1 0 230 1 1.1 0.9
];
mpc.gen = [
    10, 0, 0, 9, -9, 1, 100, 1, 1e2, 10;
    10  0  0  9  -9  1  100  1  60    5;
    20  0  0  9  -9  1  100  0  500   0;
];
mpc.branch = [
    10 20 0.01  0.1  0  50 0 0 0    0 1 -360 360;
    10 35 0.01  0.2  0   0 0 0 1.1 -2 1    0   0;
    35 20 0.01 -0.05 0  90 0 0 ...
                               0    0 1  -30  30;
%   10 20 0.01  0.1  0 999 0 0 0    0 1 -360 360;
    10 20 0.01  0    0 999 0 0 0    0 0 -360 360;
];
mpc.ne_branch = [
    20 10 0.01 0.1 0 50 0 0 0 0 1 -360 360 7;
    20 10 0.01 0.1 0 50 0 0 0 0 0 -360 360 1;
];
mpc.bus_name = { 'a % ]'; 'b'; 'c'; 'd' };
"""


def workbook(path, **tables):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "nothing here"])
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([float(c) if str(c).replace(".", "").isdecimal() else c for c in row])
    book.save(path)
    return path
