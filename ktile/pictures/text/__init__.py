"""Text in pictures: which font sets it, how wide it is, and how TeX spells it."""
