"""What is done to any network, emulated or simulated: wait for rest, count, fail and watch."""
