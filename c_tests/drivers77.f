C     The one-call drivers from FORTRAN 77, with no module or binding.
      PROGRAM DRIVE
      INTEGER IA(4), JA(7), INFO
      DOUBLE PRECISION A(4,3), V(7), DL(2), D(3), DU(2)
      DOUBLE PRECISION Q(3), LOWER(3), UPPER(3), X(3), W(3)
      CHARACTER*80 TEXT
      DATA A /4, -2, 0, 99, -1, 4, -2, 99, 0, -1, 4, 99/
      DATA IA /1, 3, 6, 8/, JA /1, 2, 1, 2, 3, 2, 3/
      DATA V /4, -1, -2, 4, -1, -2, 4/, DL /2*-2/, D /3*4/, DU /2*-1/
      DATA Q /-2, -6, 5/, LOWER /3*0/, UPPER /3*1.0D30/
C
      CALL LCP_DENSE(3, A, 4, Q, LOWER, UPPER, X, W, INFO)
      CALL JUDGE(X, W, INFO)
      CALL LCP_CSR(3, IA, JA, V, Q, LOWER, UPPER, X, W, INFO)
      CALL JUDGE(X, W, INFO)
      CALL LCP_TRIDIAGONAL(3, DL, D, DU, Q, LOWER, UPPER, X, W, INFO)
      CALL JUDGE(X, W, INFO)
C
      JA(5) = 9
      CALL LCP_CSR(3, IA, JA, V, Q, LOWER, UPPER, X, W, INFO)
      CALL LCP_MESSAGE(TEXT, LEN(TEXT))
      IF (INFO .NE. -2 .OR. X(1) .GT. -1) STOP 2
      IF (INDEX(TEXT, 'lcp_csr: cols(5) is 9') .NE. 1) STOP 3
      IF (TEXT(80:80) .NE. ' ') STOP 4
C
      D(1) = 0
      CALL LCP_TRIDIAGONAL(3, DL, D, DU, Q, LOWER, UPPER, X, W, INFO)
      IF (INFO .NE. 3) STOP 5
      END
C
C     Checks the answer, and wipes it for the next driver.
      SUBROUTINE JUDGE(X, W, INFO)
      DOUBLE PRECISION X(3), W(3), ERROR
      INTEGER INFO
      ERROR = ABS(X(1) - 1) + ABS(X(2) - 2) + ABS(X(3)) + ABS(W(3) - 1)
      IF (INFO .NE. 0 .OR. .NOT. ERROR .LT. 1.0D-12) STOP 1
      X(1) = -1
      W(3) = -1
      INFO = 99
      END
