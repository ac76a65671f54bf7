"""A weight on every domino. docs/domino-weights.md is the manual.

The diamond of rank N is cut into N x N *cells*. Cell (n, v) is the 2 x 2 block whose white squares
are the sites v - 1 and v of level n. Each of its four sides can hold one domino:

         N          The S and the W cover site v - 1, and the N and the E site v.
       W   E        Every domino belongs to exactly one cell.
         S          Cell (N, N) is the diamond's top block, and cell (1, 1) its bottom block.
"""
