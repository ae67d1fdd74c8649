t(#sup;-f(1);g(1,2);(1,);f(1);"s";-a;b;();3;#inf).
place(N,X) :- t(X), N = #count { Y : t(Y), Y < X }.
#show place/2.
