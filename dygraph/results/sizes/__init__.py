"""How large each link is. docs/sizes.md gives the reasons; pairs.py lists the steps."""
