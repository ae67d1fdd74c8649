size(pen,1;cup,2;pot,3;odd,large).
2 <= #sum { S,I : take(I) : size(I,S) } <= 4.
1 = #min { 1 : low; 2 : high } :- take(pot).
weight(W) :- W = #sum+ { S,I : take(I), size(I,S); -5 }.
#show take/1. #show low/0. #show high/0. #show weight/1.
