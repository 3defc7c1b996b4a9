# Mend what is broken, and leave the rest of the signal as it is. docs/cleaning.md explains each step.
bursts: true
channels: true
trials: true
