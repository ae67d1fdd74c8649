% Where one-way roads lead, and the trips from which there is no way back.
reach(X,Y) :- road(X,Y).
reach(X,Y) :- road(X,Z), reach(Z,Y).
one_way(X,Y) :- reach(X,Y), not reach(Y,X).
#show one_way/2.
