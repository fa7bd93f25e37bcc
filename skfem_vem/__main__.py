"""``python -m skfem_vem`` is the command ``skfem-vem``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
