"""Formulas as papers print them, rewritten so that they keep their digits.

A formula is recorded on a `Tape` at every call, so that it cannot go stale. Each distinct tape is read once
into a `Term`, in which a difference that would cancel is rearranged into products and sums of one sign.
A `Program` then evaluates that in logs, in any namespace.
"""
