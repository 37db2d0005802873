"""Extension modules: thin entry points that check shapes, release the GIL and call the core in src/."""
