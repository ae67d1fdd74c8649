% The Takeuchi function at (24, 16, 8), which is 9, four times: ten million calls.

tak(X, Y, Z, Value) :- X =< Y, !, Value = Z.
tak(X, Y, Z, Value) :-
    X1 is X - 1, tak(X1, Y, Z, A),
    Y1 is Y - 1, tak(Y1, Z, X, B),
    Z1 is Z - 1, tak(Z1, X, Y, C),
    tak(A, B, C, Value).

main :-
    ( between(2, 4, _), tak(24, 16, 8, _), fail ; tak(24, 16, 8, Value) ),
    write(Value), nl.
