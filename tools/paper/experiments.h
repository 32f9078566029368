/* The sections of the report. */
#ifndef PAPER_EXPERIMENTS_H
#define PAPER_EXPERIMENTS_H

#include "runs.h"

void report_1d(study *s);
void report_tables(study *s, const case_runs *all);
void report_convergence(study *s, const case_runs *all);
void report_profiles(study *s, const case_runs *all);
void report_eigenvalues(study *s);

#endif
