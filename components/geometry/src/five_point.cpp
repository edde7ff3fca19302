#include "omnibody/geometry/five_point.hpp"

#include <optional>

#include "cofactors.hpp"
#include "omnibody/platform/random.hpp"
#include "polynomial.hpp"

namespace omnibody {
namespace {

using Bearings = std::array<Vec3, 5>;
/// E = x basis[0] + y basis[1] + z basis[2] + basis[3]
using Basis = std::array<Mat3, 4>;
/// Ten cubics in x, y and z, with a column for each of kMonomials.
using Cubics = Eigen::Matrix<double, 10, 20, Eigen::RowMajor>;

/// The digits are the powers of x, y and z. In this order, elimination leaves rows that differ by a factor of z.
constexpr std::array<int, 20> kMonomials{300, 30,  210, 120, 201, 200, 21, 20, 111, 110,
                                         102, 101, 100, 12,  11,  10,  3,  2,  1,   0};
constexpr std::array<int, 4> kMonomialOfBasis{100, 10, 1, 0};
constexpr double kMaxEpipolarError = 1e-6;

std::optional<Basis> null_space(const Bearings& first, const Bearings& second) noexcept {
  // Gram-Schmidt over the five equations and four arbitrary matrices. Tidy ones would give the last no share in the E
  // of a tidy motion, such as straight ahead.
  std::array<Mat3, 9> rows;
  Random arbitrary(1);
  for (int i = 0; i < 9; ++i) {
    if (i < 5) {
      rows[i] = second[i] * first[i].transpose();
    } else {
      for (double& entry : rows[i].reshaped()) entry = arbitrary.uniform(-1, 1);
    }
    for (int k = 0; k < i; ++k) rows[i] -= rows[k].cwiseProduct(rows[i]).sum() * rows[k];
    const double length = rows[i].norm();
    if (!(length > 1e-10)) return std::nullopt;
    rows[i] /= length;
  }
  return Basis{rows[5], rows[6], rows[7], rows[8]};
}

/// Both constraints are linear in each of their three factors E.
Cubics essential_constraints(const Basis& basis) noexcept {
  Cubics cubics = Cubics::Zero();
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < 4; ++j) {
      const Mat3 outer = basis[i] * basis[j].transpose();
      const Mat3 factor = 2 * outer - outer.trace() * Mat3::Identity();
      const Vec3 cross = basis[i].col(0).cross(basis[j].col(1));
      for (int k = 0; k < 4; ++k) {
        const int monomial = kMonomialOfBasis[i] + kMonomialOfBasis[j] + kMonomialOfBasis[k];
        const auto column = std::find(kMonomials.begin(), kMonomials.end(), monomial) - kMonomials.begin();
        const Mat3 term = factor * basis[k];
        for (int entry = 0; entry < 9; ++entry) cubics(entry, column) += term(entry);
        cubics(9, column) += cross.dot(basis[k].col(2));
      }
    }
  }
  return cubics;
}

/// Gauss-Jordan: the left half becomes the identity.
bool eliminate(Cubics& cubics) noexcept {
  for (int i = 0; i < 10; ++i) {
    int pivot = i;
    for (int k = i + 1; k < 10; ++k) {
      if (std::abs(cubics(k, i)) > std::abs(cubics(pivot, i))) pivot = k;
    }
    if (cubics(pivot, i) == 0) return false;
    cubics.row(i).swap(cubics.row(pivot));
    cubics.row(i) *= 1 / cubics(i, i);
    for (int k = 0; k < 10; ++k) {
      if (k != i) cubics.row(k) -= double{cubics(k, i)} * cubics.row(i);
    }
  }
  return true;
}

/// x(z) x + y(z) y + one(z) = 0
struct LinearInXy {
  Polynomial<3> x;
  Polynomial<3> y;
  Polynomial<4> one;

  /// A row minus z times the next, in which their leading monomials cancel.
  LinearInXy(const Cubics& cubics, int row) noexcept {
    const auto gather = [&](auto& coefficients, int constant_column) {
      for (int power = 0; power + 1 < std::ssize(coefficients); ++power) {
        coefficients[power] += cubics(row, constant_column - power);
        coefficients[power + 1] -= cubics(row + 1, constant_column - power);
      }
    };
    gather(x.coefficients, 12);
    gather(y.coefficients, 15);
    gather(one.coefficients, 19);
  }
};

Vec3 longest_column(const Mat3& m) noexcept {
  int column = 0;
  m.colwise().squaredNorm().maxCoeff(&column);
  return m.col(column);
}

bool rays_meet_in_front(const Pose& T_second_first, const Bearings& first, const Bearings& second) noexcept {
  const Vec3& t = T_second_first.translation;
  for (int i = 0; i < 5; ++i) {
    // From depth_2 second = depth_1 turned + t, crossed with each bearing.
    const Vec3 turned = T_second_first.rotation * first[i];
    const Vec3 normal = turned.cross(second[i]);
    if (!(normal.dot(second[i].cross(t)) > 0 && normal.dot(turned.cross(t)) > 0)) return false;
    if (std::abs(normal.dot(t)) > kMaxEpipolarError) return false;  // A root that rounding has spoilt.
  }
  return true;
}

/// With |t| = 1, cofactors(E) = t t^T R and R = cofactors(E) - skew(t) E (Horn 1990). The signs of E and t are open.
std::optional<Pose> decompose(Mat3 essential, const Bearings& first, const Bearings& second) noexcept {
  essential *= std::numbers::sqrt2 / essential.norm();
  const Mat3 along = cofactors(essential);
  const Vec3 t = longest_column(along).normalized();
  const Mat3 across = skew(t) * essential;
  for (const double twist : {1.0, -1.0}) {
    const Mat3 rotation = Pose{along + twist * across, t}.normalized().rotation;
    for (const double sign : {1.0, -1.0}) {
      const Pose pose{rotation, sign * t};
      if (rays_meet_in_front(pose, first, second)) return pose;
    }
  }
  return std::nullopt;
}

}  // namespace

InlineVector<Pose, 10> solve_five_point(const Bearings& first, const Bearings& second) noexcept {
  InlineVector<Pose, 10> poses;
  const std::optional<Basis> basis = null_space(first, second);
  if (!basis) return poses;
  Cubics cubics = essential_constraints(*basis);
  if (!eliminate(cubics)) return poses;

  const LinearInXy a(cubics, 4);
  const LinearInXy b(cubics, 6);
  const LinearInXy c(cubics, 8);
  const Polynomial<10> determinant =
      a.one * (b.x * c.y - b.y * c.x) - b.one * (a.x * c.y - a.y * c.x) - c.one * (a.y * b.x - a.x * b.y);
  for (const double z : real_roots(determinant)) {
    Mat3 system;
    system << a.x(z), a.y(z), a.one(z), b.x(z), b.y(z), b.one(z), c.x(z), c.y(z), c.one(z);
    const Vec3 xy1 = longest_column(cofactors(system.transpose()));
    const Mat3 essential = xy1.x() * (*basis)[0] + xy1.y() * (*basis)[1] + xy1.z() * (z * (*basis)[2] + (*basis)[3]);
    if (const std::optional<Pose> pose = decompose(essential, first, second)) poses.push_back(*pose);
  }
  return poses;
}

}  // namespace omnibody
