#include "ipm/solver.hpp"

#include "ipm/path_follower.hpp"
#include "ipm/presolve.hpp"

namespace dds {
namespace {

// Maps the verdict's point back to the user's variables and rows.
void recover(const Verdict& verdict, const Model& model, const Presolved& presolved,
             Solution& out) {
  const Point& point = verdict.candidate->point;
  out.status = verdict.status;
  out.message = verdict.message;
  out.reached = summarise(verdict.candidate->assessment);
  double x_factor = model.b_scale / point.tau(), z_factor = model.c_scale / point.tau();
  if (is_infeasible(out.status)) z_factor = -1 / (model.b_scale * model.b.dot(point.z()));
  if (is_unbounded(out.status)) x_factor = -1 / (model.c_scale * model.c.dot(point.x()));
  out.x = presolved.column_map * Vector(x_factor * model.column_scales.cwiseProduct(point.x()));
  out.z =
      presolved.row_map.transpose() * Vector(z_factor * model.row_scales.cwiseProduct(point.z()));
}

void solve_once(const Problem& problem, const Settings& settings, Clock::time_point started,
                Solution& out) {
  Presolved presolved = presolve(problem, settings.tolerance);
  if (presolved.certificate) {
    out.status = Status::kInfeasible;
    out.message = "a constraint fails whatever the variables are";
    out.z = *presolved.certificate;
    return;
  }
  if (presolved.ray) {
    out.status = Status::kUnbounded;
    out.message = "a variable of the objective is in no constraint";
    out.x = *presolved.ray;
    return;
  }
  Model model(std::move(presolved.constraints), presolved.b, presolved.c);
  Vector start;
  if (settings.start.size() > 0) {
    start = presolved.column_map.transpose() * settings.start;
    start.array() /= model.b_scale * model.column_scales.array();
  }
  PathFollower follower(model, start, problem.offset, settings, started, out.history);
  recover(follower.run(), model, presolved, out);
}

// A ray proves only that the dual is infeasible. The problem is unbounded if it has a point too.
void confirm_unbounded(Problem problem, const Settings& settings, Clock::time_point started,
                       Solution& out) {
  problem.c.setZero();
  Solution search;
  search.history = std::move(out.history);
  solve_once(problem, settings, started, search);
  if (search.status == Status::kFailed) {
    search.message =
        out.message +
        ", so the problem is infeasible or unbounded; in the search for a feasible point, " +
        search.message;
  }
  if (search.status != Status::kOptimal && search.status != Status::kOptimalInaccurate) {
    out = std::move(search);
    return;
  }
  out.history = std::move(search.history);
  if (search.status == Status::kOptimal) {
    out.message += ", and the problem has a feasible point";
  } else {
    out.status = Status::kUnboundedInaccurate;
    out.message += "; in the search for a feasible point, " + search.message;
  }
}

}  // namespace

Solution solve(const Problem& problem, const Settings& settings) {
  const Clock::time_point started = Clock::now();
  Solution solution;
  solve_once(problem, settings, started, solution);
  if (is_unbounded(solution.status)) confirm_unbounded(problem, settings, started, solution);
  return solution;
}

}  // namespace dds
