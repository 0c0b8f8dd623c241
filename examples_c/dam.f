C     Seepage through a rectangular dam of unit permeability, between
C     the water levels H1 and H2. U, the integral of the pressure from
C     a point up to the crest (Baiocchi's transformation), is positive
C     with Laplacian 1 where the dam is wet, and 0 where it is dry.
C
C     Usage: dam [picture.ppm]
      PROGRAM DAM
      INTEGER NX, NY, N
      DOUBLE PRECISION H, H1, H2
      PARAMETER (NX = 63, NY = 96, N = NX*NY)
      PARAMETER (H = 0.25D0, H1 = NY*H, H2 = 4.0D0)
      INTEGER IA(N+1), JA(5*N), I, J, K, INFO
      DOUBLE PRECISION A(5*N), Q(N), LOWER(N), UPPER(N), U(N), W(N)
      DOUBLE PRECISION Y, WET
      CHARACTER*1024 TEXT
      SAVE
C
C     One row for each node, by compressed rows. On the base, J = 1,
C     no water passes, which says that U is linear along it.
      IA(1) = 1
      DO 20 J = 1, NY
         Y = (J - 1)*H
         DO 10 I = 1, NX
            K = I + (J - 1)*NX
            IA(K+1) = IA(K)
            IF (J .EQ. 1) THEN
               Q(K) = 0
               CALL ADD(IA(K+1), JA, A, K, 2.0D0)
            ELSE
               Q(K) = H*H
               CALL ADD(IA(K+1), JA, A, K, 4.0D0)
               CALL ADD(IA(K+1), JA, A, K - NX, -1.0D0)
               IF (J .LT. NY) CALL ADD(IA(K+1), JA, A, K + NX, -1.0D0)
            END IF
            IF (I .GT. 1) CALL ADD(IA(K+1), JA, A, K - 1, -1.0D0)
            IF (I .LT. NX) CALL ADD(IA(K+1), JA, A, K + 1, -1.0D0)
            IF (I .EQ. 1) Q(K) = Q(K) - (H1 - Y)**2/2
            IF (I .EQ. NX) Q(K) = Q(K) - MAX(H2 - Y, 0.0D0)**2/2
            LOWER(K) = 0
            UPPER(K) = 1.0D30
   10    CONTINUE
   20 CONTINUE
C
      CALL LCP_CSR(N, IA, JA, A, Q, LOWER, UPPER, U, W, INFO)
      IF (INFO .NE. 0) THEN
         CALL LCP_MESSAGE(TEXT, LEN(TEXT))
         WRITE (*, '(A)') TEXT
         STOP 1
      END IF
C
C     The wet part of a cell is the Laplacian of U there.
      WRITE (*, '(A, F10.5)') 'discharge', (U(1) - U(NX))/((NX - 1)*H)
      DO 40 I = 4, NX, 4
         WET = H/2
         DO 30 J = 2, NY
            WET = WET + H*(1 - W(I + (J - 1)*NX)/H**2)
   30    CONTINUE
         WRITE (*, '(A, F5.1, A, F8.3)') 'water table at', I*H, ':', WET
   40 CONTINUE
C     GETARG is an extension that compilers have in common.
      CALL GETARG(1, TEXT)
      IF (TEXT .NE. ' ') CALL DRAW(TEXT, NX, NY, U)
      END
C
      SUBROUTINE ADD(NEXT, JA, A, COL, VALUE)
      INTEGER NEXT, JA(*), COL
      DOUBLE PRECISION A(*), VALUE
      JA(NEXT) = COL
      A(NEXT) = VALUE
      NEXT = NEXT + 1
      END
C
C     The root of U from white to blue, and the dry part in orange.
      SUBROUTINE DRAW(PATH, NX, NY, U)
      CHARACTER*(*) PATH
      INTEGER NX, NY, I, J, LEVEL
      DOUBLE PRECISION U(NX, NY)
      OPEN (10, FILE = PATH, STATUS = 'UNKNOWN')
      WRITE (10, '(A, 3I5)') 'P3', NX, NY, 255
      DO 20 J = NY, 1, -1
         DO 10 I = 1, NX
            LEVEL = NINT(255*SQRT(U(I, J)/U(1, 1)))
            IF (U(I, J) .GT. 0) THEN
               WRITE (10, '(3I4)') 255 - LEVEL, 255 - LEVEL/2, 255
            ELSE
               WRITE (10, '(3I4)') 240, 140, 40
            END IF
   10    CONTINUE
   20 CONTINUE
      CLOSE (10)
      END
