% Counts the ways to put 11 queens on a board so that none attacks another: 2680.

taken(Row, [Row|Rest], Rest).
taken(Row, [Other|Rows], [Other|Rest]) :- taken(Row, Rows, Rest).

unattacked([], _, _).
unattacked([Queen|Queens], Row, Distance) :-
    Row =\= Queen + Distance,
    Row =\= Queen - Distance,
    Further is Distance + 1,
    unattacked(Queens, Row, Further).

placed([], Queens, Queens).
placed([First|Free], Before, Queens) :-
    taken(Row, [First|Free], Rest),
    unattacked(Before, Row, 1),
    placed(Rest, [Row|Before], Queens).

main :-
    findall(Row, between(1, 11, Row), Rows),
    findall(Queens, placed(Rows, [], Queens), Boards),
    length(Boards, Count),
    write(Count), nl.
