#include "knapsack/cover.h"

#include "knapsack/glpk.h"

#include <string.h>

void cover_init(Cover *cover, Job *job, size_t count) {
  *cover = (Cover){.job = job, .count = count};
  cover->limit = NEW(job, int64_t, count);
  cover->extra = NEW(job, int64_t, count);
  cover->demand = NEW(job, size_t, count);
}

void cover_clear(Cover *cover) {
  cover->rows.count = 0;
  cover->members.count = 0;
  memset(cover->demand, 0, cover->count * sizeof *cover->demand);
}

/* The most of the surplus that can go to the workloads in both rows. */
static int64_t shared_limit(const Cover *cover, const CoverRow *a, const CoverRow *b) {
  const size_t *members = cover->members.at;
  int64_t total = 0;
  for (size_t j = a->first, k = b->first; j < a->end && k < b->end;) {
    size_t left = members[j], right = members[k];
    if (left == right) total = least(total + cover->limit[left], cover->surplus);
    if (left <= right) j++;
    if (right <= left) k++;
  }
  cover->job->work += a->end - a->first + b->end - b->first;
  return total;
}

bool cover_add_row(Cover *cover, int64_t need) {
  CoverRow row = {.first = 0, .end = cover->members.count, .need = need};
  if (cover->rows.count > 0) row.first = cover->rows.at[cover->rows.count - 1].end;
  *APPEND(cover->job, cover->rows) = row;
  for (size_t k = row.first; k < row.end; k++) cover->demand[cover->members.at[k]]++;
  if (need > shared_limit(cover, &row, &row)) return false;
  for (size_t r = 0; r + 1 < cover->rows.count; r++) {
    /* Rows that need 7 and 6 of a surplus of 10 must get 3 through the workloads that they share. */
    int64_t overlap = need + cover->rows.at[r].need - cover->surplus;
    if (overlap > 0 && overlap > shared_limit(cover, &row, &cover->rows.at[r])) return false;
  }
  return true;
}

/* Meets each row in turn, from the workloads that are in most rows. */
static bool cover_greedily(Cover *cover) {
  int64_t left = cover->surplus;
  memset(cover->extra, 0, cover->count * sizeof *cover->extra);
  for (const CoverRow *row = cover->rows.at; row < cover->rows.at + cover->rows.count; row++) {
    int64_t need = row->need;
    for (size_t k = row->first; k < row->end; k++) need -= cover->extra[cover->members.at[k]];
    if (need > left) return false;
    for (size_t demand = cover->rows.count; need > 0; demand--) {
      for (size_t k = row->first; k < row->end && need > 0; k++) {
        size_t i = cover->members.at[k];
        if (cover->demand[i] != demand) continue;
        int64_t given = least(need, cover->limit[i] - cover->extra[i]);
        cover->extra[i] += given;
        need -= given;
        left -= given;
      }
      cover->job->work += row->end - row->first;
    }
  }
  return true;
}

/* More never raises max regret, so what is left goes out evenly. */
static void spread_rest(Cover *cover) {
  int64_t left = cover->surplus;
  int64_t takers = (int64_t)cover->count;
  for (size_t i = 0; i < cover->count; i++) left -= cover->extra[i];
  while (left > 0 && takers > 0) {
    int64_t share = (left + takers - 1) / takers;
    takers = 0;
    for (size_t i = 0; i < cover->count; i++) {
      int64_t given = least(least(share, left), cover->limit[i] - cover->extra[i]);
      cover->extra[i] += given;
      left -= given;
      if (cover->extra[i] < cover->limit[i]) takers++;
    }
  }
}

CoverOutcome cover_solve(Cover *cover) {
  CoverOutcome outcome = cover_greedily(cover) ? COVER_FOUND : glpk_cover(cover);
  if (outcome == COVER_FOUND) spread_rest(cover);
  return outcome;
}
