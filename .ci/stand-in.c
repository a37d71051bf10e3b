/* Takes Xyce's place under Wine. It answers `tfha doctor`, or with `hang` starts a child, and both wait. */
#include <process.h>
#include <stdio.h>
#include <string.h>
#include <windows.h>

int main(int count, char **words) {
    if (count > 1 && !strcmp(words[1], "hang")) {
        Sleep(500);
        _spawnl(_P_NOWAIT, words[0], "stand-in", "wait", words[2], NULL);
    }
    if (count > 1 && (!strcmp(words[1], "hang") || !strcmp(words[1], "wait"))) {
        Sleep(120000);
        return 1;
    }
    puts("***** This is version Xyce Release 7.10.0");
    fputs("Title: t\nPlotname: Transient Analysis\nFlags: real\nNo. Variables: 2\nNo. Points: 2\nVariables:\n"
          "\t0\tTIME\ttime\n\t1\tOUT\tvoltage\nValues:\n0\t0.0\n\t0.0\n1\t1e-3\n\t0.63212\n",
          fopen("deck.raw", "w"));
    return 0;
}
