{ p(f(1,1);f(1,2);g(2)) }.
no_f :- not p(f(_,_)).
assumed(X) :- X = 1..2, not not p(f(_,X)).
two :- 2 { p(f(1,_)) }.
:- not p(_).
#show no_f/0. #show assumed/1. #show two/0. #show p/1.
