% Naive reverse of a list of 30, 100,000 times: 49.6 million inferences.

joined([], Back, Back).
joined([X|Front], Back, [X|Whole]) :- joined(Front, Back, Whole).

reversed([], []).
reversed([X|Rest], Reversed) :- reversed(Rest, Front), joined(Front, [X], Reversed).

main :-
    findall(N, between(1, 30, N), List),
    ( between(2, 100000, _), reversed(List, _), fail ; reversed(List, [First|_]) ),
    write(First), nl.
