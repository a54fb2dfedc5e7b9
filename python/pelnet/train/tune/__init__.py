"""`pelnet-tune`, which adapts an integer filter to a user's codec (docs/guides/tuning.md).

main.py     has the command line, and job.py does what it asks for.
files.py    reads pictures and clips.
pairs.py    checks the pairs, finds their QPs, and holds some out.
task.py     is what each kind of filter provides: training crops, and the real tool's output.
paces.py    chooses each tensor's learning rate.
gains.py    measures a model on the held-out pairs.
run.py      trains, and keeps the best model.
"""
