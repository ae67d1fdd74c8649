% Aggregates over relations that are complete need no search. Weights that are no integers do not count in a sum.
item(1..3). cost(1,5; 1,a; 2,5; 2,-2; 2,0).
total(X,N) :- item(X), N = #sum { C : cost(X,C) }.
gain(N) :- N = #sum+ { C,X : cost(X,C); 10/C,X : cost(X,C) }.
least(X,N) :- item(X), N = #min { C : cost(X,C) }.
few(X) :- item(X), not #count { C : cost(X,C); X : item(X) } > 2.
#show total/2. #show gain/1. #show least/2. #show few/1.
