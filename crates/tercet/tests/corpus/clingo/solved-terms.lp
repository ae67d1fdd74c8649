% Linear terms and negated terms are solved for their variable, and comparisons alone can bind one.
q(4;7;a;-b;f(2,3);-f(5)).
half(X) :- q(2*(X+1)).
minus(X) :- q(-X).
inner(X) :- q(-f(X-1)).
next(X) :- q(f(X,X+1)).
sum(X,Y) :- X+Y = 4, 0 < X < Y.
outside(X) :- X = 1..4, not 1 < X < 4.
third(X) :- q(Y), 3*X+1 = Y.
never(X) :- q(X), X != X.
