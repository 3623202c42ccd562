"""The stored run: its folder, its manifest, and the parts that hold what was measured."""
