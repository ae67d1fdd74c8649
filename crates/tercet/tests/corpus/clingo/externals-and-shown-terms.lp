#external off.
#external on. [true]
#external free(1..2). [free]
#external ruled. [true]
ruled :- free(1), not off.
#show.
#show on/0. #show ruled/0.
#show (X,"free") : free(X).
#show 1+2.
