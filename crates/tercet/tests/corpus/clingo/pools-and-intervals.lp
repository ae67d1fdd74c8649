% A pool or interval copies the rule around it, or only its element.
{ one(1;2) } = 1.
each(1..2) ; other :- one(1).
some :- each(1..3) : one(1).
both(1;2) : one(2) ; neither :- one(2).
pair((a;b),X..X+1) :- one(X), X = 2.
tests(N) :- N = { 1..3 < 3; 1 < 2 }.
