"""What observes an emulated router from outside its daemon."""
