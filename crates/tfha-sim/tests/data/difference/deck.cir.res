STEP                 R1:R
0          9.98000000e+02      
1          1.00200000e+03      
End of Xyce(TM) Parameter Sweep
