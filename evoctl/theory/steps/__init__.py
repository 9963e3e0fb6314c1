"""The part of the theory that is compiled: a generation from one level, and the best order there.

A level is a number of ones, or of leading ones. An order is a rate, or −1 − k for exactly k flips.
Many chains are solved side by side, as columns, and each column has its λ.
"""
