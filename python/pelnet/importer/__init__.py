"""Turns ONNX files into weights files (docs/guides/importing.md).

main.py runs these steps in order:

1. source.py loads the file, and runs it with ONNX Runtime for comparison.
2. translate.py turns it into a float Graph. It chooses the inputs' layout, and whether the graph
   holds for all sizes or for one. traversal.py visits the nodes, and the folder `nodes` says what
   each kind of node becomes. quantisers.py reads the scales of an already quantised file.
3. fuse.py folds layers into the convolutions beside them.
4. verify.py compares the graph with ONNX Runtime.
5. area_sums.py, norms.py and masks.py rewrite what would outgrow its integers.
6. integers.py chooses the integer formats, from the ranges that calibration.py measures. demands.py
   says how good they must be, and split_sums.py gives wide layers the precision for that.
   stated_formats.py keeps a quantised file's own formats, and conditions.py prepares Where.
7. trials.py checks the integers at other sizes, and on exact zeros.

With --takes and --gives the result is a LoopFilter. The folder `filters` adds the steps for that.

A "picture" is a layer of [picture][channel][row][column], which the engine streams row by row. A
"whole" layer has any shape, and the engine holds all of it in memory at once. A "side" is the
length of one axis.
"""
