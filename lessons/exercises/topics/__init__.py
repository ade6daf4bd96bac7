"""One exercise for each lesson that has one, under the name of the lesson's folder.

NAME.md has the text, the worked solutions and the experiment. NAME.py has PARTS, which draw test
data. Where it can, a part draws the answer first and builds data that has exactly this answer. So
a right method cannot fail by chance, and the check does not repeat the solution.
"""
