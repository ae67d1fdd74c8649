% An implication or a sum that is not convex can hold in every subset of a model without being monotone.
a :- b : a.
b :- a.
c :- #sum { 1,c : c; 1,d : d } != 1.
c :- d.
d :- c.
{ e }.
f :- #sum { 1 : f; -1 : e } >= 0, not not f.
g :- not #count { 1 : not g } >= 1.
h(1) :- h(1) : h(_).
