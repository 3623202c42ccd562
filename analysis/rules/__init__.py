"""What every daemon must do after any faults, and the checks of one trial against that."""
