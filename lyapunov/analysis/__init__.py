"""What follows from a model alone. This package only conjectures: every statement goes to the ordinary checker."""
