#include "omnibody/replay/summary.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "omnibody/features/simd.hpp"
#include "omnibody/platform/account.hpp"
#include "omnibody/replay/line_file.hpp"

namespace omnibody {
namespace {

using Json = nlohmann::ordered_json;

/// To the microsecond.
double to_ms(Nanoseconds duration_ns) { return std::round(static_cast<double>(duration_ns) / 1e3) / 1e3; }

double ms_each(Nanoseconds total_ns, std::uint64_t count) {
  return count == 0 ? 0 : to_ms(total_ns / static_cast<Nanoseconds>(count));
}

long peak_rss_mb() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return (usage.ru_maxrss + 512) / 1024;
}

/// A program that cannot count must not claim zero.
Json allocation_count(const Usage& usage) { return allocations_are_counted() ? Json(usage.allocations) : Json(); }

Json quantiles(const LatencyHistogram& histogram) {
  Json json;
  json["p50"] = to_ms(histogram.quantile_ns(0.5));
  json["p99"] = to_ms(histogram.quantile_ns(0.99));
  json["max"] = to_ms(histogram.worst_ns());
  return json;
}

Json stages(const Summary& summary) {
  Json json;
  for (const StageTimer& timer : summary.pipeline.stages) {
    Json& stage = json[timer.name];
    stage["steps"] = timer.wall.count();
    stage["latency_ms"] = quantiles(timer.wall);
    stage["budget_ms"] = to_ms(timer.wall.budget_ns());
    stage["overruns"] = timer.wall.overruns();
    stage["cpu_ms_per_frame"] = ms_each(timer.total_cpu_ns, summary.frames_processed());
  }
  return json;
}

Json to_json(const Summary& summary) {
  const PipelineReport& pipeline = summary.pipeline;
  Json json;
  json["frames_in"] = pipeline.frames_in;
  json["frames_processed"] = summary.frames_processed();
  json["frames_dropped"] = pipeline.frames_dropped;
  json["frames_lost"] = pipeline.frames_lost;
  json["tracking_losses"] = summary.written.losses;
  json["tracking_restarts"] = pipeline.restarts;
  json["distance_m"] = std::round(summary.written.distance_m * 1e3) / 1e3;
  json["interrupted"] = summary.interrupted;
  json["error"] = summary.error.empty() ? Json() : Json(summary.error);
  json["clock"] = summary.clock == Clock::kLossless ? "lossless" : "realtime";
  json["threads"] = pipeline.threads;
  json["simd"] = simd_name();
  json["wall_s"] = to_ms(summary.wall_ns / 1000);
  json["latency_ms"] = quantiles(pipeline.latency);
  json["deadline_ms"] = to_ms(pipeline.latency.budget_ns());
  json["deadline_misses"] = pipeline.latency.overruns();
  json["cpu_ms_per_frame"] = summary.cpu_ms_per_frame();
  json["reader_cpu_ms_per_frame"] = ms_each(summary.readers.cpu_ns, pipeline.frames_in);
  json["writer_cpu_ms_per_frame"] = ms_each(summary.writers.cpu_ns, summary.frames_processed());
  json["dense_updates"] = pipeline.dense_updates;
  json["allocations_after_start"] = allocation_count(summary.lanes);
  json["reader_allocations"] = allocation_count(summary.readers);
  json["writer_allocations"] = allocation_count(summary.writers);
  json["library_allocations"] = allocation_count(summary.libraries);
  json["peak_rss_mb"] = peak_rss_mb();
  json["stages"] = stages(summary);
  json["overflows"] = pipeline.counters.overflows;
  json["rejected"] = pipeline.counters.rejected;
  json["warnings"] = summary.warnings;
  return json;
}

}  // namespace

double Summary::cpu_ms_per_frame() const noexcept {
  return ms_each(lanes.cpu_ns + libraries.cpu_ns, frames_processed());
}

void write_summary(const Summary& summary, const std::filesystem::path& folder) {
  const std::filesystem::path path = folder / kSummaryFile;
  const std::filesystem::path draft = path.string() + ".part";
  try {
    // Warnings quote file names, which need not be UTF-8.
    LineFile(draft).start(to_json(summary).dump(2, ' ', false, Json::error_handler_t::replace) + '\n');
    std::filesystem::rename(draft, path);
  } catch (const std::system_error&) {
    std::error_code ignored;
    std::filesystem::remove(draft, ignored);
    throw;
  }
}

std::string describe(const Summary& summary) {
  const PipelineReport& pipeline = summary.pipeline;
  return fmt::format(
      "{} {} frame sets in {:.1f} s: {} poses over {:.1f} m, {} lost, {} dropped\n"
      "latency p50 {:.1f} ms, p99 {:.1f} ms; {:.1f} ms of CPU a set ({}); {} MB at the peak\n",
      summary.interrupted ? "Interrupted after" : "Processed", summary.frames_processed(), to_seconds(summary.wall_ns),
      summary.written.poses, summary.written.distance_m, pipeline.frames_lost, pipeline.frames_dropped,
      to_ms(pipeline.latency.quantile_ns(0.5)), to_ms(pipeline.latency.quantile_ns(0.99)), summary.cpu_ms_per_frame(),
      simd_name(), peak_rss_mb());
}

}  // namespace omnibody
