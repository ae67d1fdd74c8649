% The shortest round trip through n towns. Each model is a shorter trip than the last, which is proved optimal.
%
%   tercet run examples/asp/salesman.lp -c n=12

#const n = 8.

% The towns are scattered over a grid of streets.
town(1..n).
at(T, (37*T*T + 11*T) \ 101, (53*T*T*T + 29*T) \ 103) :- town(T).
distance(A,B, |XA-XB| + |YA-YB|) :- at(A,XA,YA), at(B,XB,YB), A != B.

% Leave and enter every town once, in a single loop.
{ go(A,B) : distance(A,B,_) } = 1 :- town(A).
{ go(A,B) : distance(A,B,_) } = 1 :- town(B).
reached(B) :- go(1,B).
reached(B) :- reached(A), go(A,B).
:- town(T), not reached(T).

#minimize { D,A,B : go(A,B), distance(A,B,D) }.

#show go/2.
