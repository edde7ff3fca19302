#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "omnibody/platform/fixed_vector.hpp"

namespace omnibody {

template <int Degree>
struct Polynomial {
  std::array<double, Degree + 1> coefficients{};  ///< The constant first.

  double operator()(double x) const noexcept {
    double value = coefficients[Degree];
    for (int i = Degree - 1; i >= 0; --i) value = value * x + coefficients[i];
    return value;
  }

  Polynomial operator-(Polynomial other) const noexcept {
    for (int i = 0; i <= Degree; ++i) other.coefficients[i] = coefficients[i] - other.coefficients[i];
    return other;
  }

  template <int Other>
  Polynomial<Degree + Other> operator*(const Polynomial<Other>& other) const noexcept {
    Polynomial<Degree + Other> product;
    for (int i = 0; i <= Degree; ++i) {
      for (int k = 0; k <= Other; ++k) product.coefficients[i + k] += coefficients[i] * other.coefficients[k];
    }
    return product;
  }

  Polynomial<Degree - 1> derivative() const noexcept {
    Polynomial<Degree - 1> slope;
    for (int i = 1; i <= Degree; ++i) slope.coefficients[i - 1] = i * coefficients[i];
    return slope;
  }
};

/// The root between a place where p is negative and one where it is not: Newton's steps, or halving where they stray
/// or crawl.
template <int Degree>
double bracketed_root(const Polynomial<Degree>& p, const Polynomial<Degree - 1>& slope, double negative,
                      double positive) noexcept {
  constexpr int kMaxSteps = 100;
  double x = (negative + positive) / 2;
  double last_step = positive - negative;
  for (int i = 0; i < kMaxSteps; ++i) {
    const double value = p(x);
    (value < 0 ? negative : positive) = x;
    double step = -value / slope(x);
    const bool inside = (x + step - negative) * (x + step - positive) <= 0;
    if (!inside || 2 * std::abs(step) > std::abs(last_step)) step = (negative + positive) / 2 - x;
    x += step;
    if (std::abs(step) <= 1e-12 * std::abs(x)) break;
    last_step = step;
  }
  return x;
}

/// The places within (-bound, bound) where p changes sign, rising. There is at most one between two turning points.
template <int Degree>
InlineVector<double, Degree> real_roots(const Polynomial<Degree>& p, double bound) noexcept {
  const Polynomial<Degree - 1> slope = p.derivative();
  InlineVector<double, Degree> roots;
  double low = -bound;
  const auto search_up_to = [&](double high) {
    const bool rising = p(low) < 0;
    if (rising != (p(high) < 0)) roots.push_back(bracketed_root(p, slope, rising ? low : high, rising ? high : low));
    low = high;
  };
  if constexpr (Degree > 1) {
    for (const double turn : real_roots(slope, bound)) search_up_to(turn);
  }
  search_up_to(bound);
  return roots;
}

/// All of them, within Fujiwara's bound.
template <int Degree>
InlineVector<double, Degree> real_roots(const Polynomial<Degree>& p) noexcept {
  constexpr double kMaxBound = 1e12;  // For a leading coefficient that vanishes.
  double bound = 1;
  for (int i = 0; i < Degree; ++i) {
    bound = std::max(bound, 2 * std::pow(std::abs(p.coefficients[i] / p.coefficients[Degree]), 1.0 / (Degree - i)));
  }
  return real_roots(p, std::min(bound, kMaxBound));
}

}  // namespace omnibody
