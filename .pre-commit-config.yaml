# The quick part of scripts/test, with the versions in .venv. Set it up with `pre-commit install`.
repos:
  - repo: local
    hooks:
      - { id: ruff, name: ruff, entry: .venv/bin/ruff check --fix, language: system, types: [python] }
      - { id: format, name: format, entry: .venv/bin/ruff format, language: system, types: [python] }
      - id: imports
        name: imports
        entry: .venv/bin/lint-imports --no-cache --no-logo
        language: system
        types: [python]
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        types: [python]
        pass_filenames: false
