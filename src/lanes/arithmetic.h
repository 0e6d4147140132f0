// Arithmetic that is written once for a double and for a Vector. Part of kernel_table.h.
//
// Both must give the same bits, so every multiply-add that is fused is written as mul_add().
#pragma once

// A block of width W is made of W / kSize values of type T.
template <std::size_t W>
struct Pack {
  using T = Vector;
  static constexpr std::size_t kSize = sizeof(Vector) / sizeof(double);
};

template <>
struct Pack<1> {
  using T = double;
  static constexpr std::size_t kSize = 1;
};

template <class T>
TROPHOS_INLINE T load(const double* from) {
  T value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
TROPHOS_INLINE void store(double* to, T value) {
  __builtin_memcpy(to, &value, sizeof value);
}

template <class T>
TROPHOS_INLINE T splat(double value) {
  return value - T{};
}

template <class To, class From>
TROPHOS_INLINE To same_bits(From from) {
  To to;
  __builtin_memcpy(&to, &from, sizeof to);
  return to;
}

TROPHOS_INLINE std::uint64_t bits(double x) { return same_bits<std::uint64_t>(x); }
TROPHOS_INLINE VectorBits bits(Vector x) { return same_bits<VectorBits>(x); }
TROPHOS_INLINE double square_root(double x) { return __builtin_sqrt(x); }
TROPHOS_INLINE double absolute(double x) { return __builtin_fabs(x); }
TROPHOS_INLINE Vector absolute(Vector x) { return same_bits<Vector>(bits(x) << 1U >> 1U); }

// `x` where it is NaN, else `otherwise`.
template <class T>
TROPHOS_INLINE T nan_or(T x, T otherwise) {
  return x != x ? x : otherwise;  // NOLINT(misc-redundant-expression)
}

template <class T>
TROPHOS_INLINE T minimum(T a, T b) {
  return nan_or(a, a < b ? a : b);
}

template <class T>
TROPHOS_INLINE T maximum(T a, T b) {
  return nan_or(a, a > b ? a : b);
}

// Adding this to a small number rounds it to an integer, which then sits in the low bits.
constexpr double kRounder = 6755399441055744.0;

template <class T>
TROPHOS_INLINE T two_to_the(T whole) {
  return same_bits<T>((bits(whole + kRounder) + 1023U) << 52U);
}

// exp(x) = 2^n exp(r) with |r| <= ln(2) / 2 (Cody & Waite 1980), and Taylor's series to r^13,
// whose remainder is below 1e-17. The C library's exp() takes one number at a time.
template <class T>
TROPHOS_INLINE T exponential(T x) {
  constexpr double kLog2E = 1.4426950408889634074;
  constexpr double kLn2High = 0.693147180369123816490;
  constexpr double kLn2Low = 1.90821492927058770002e-10;
  x = x < -750.0 ? splat<T>(-750) : x;
  x = x > 750.0 ? splat<T>(750) : x;
  const T n = (x * kLog2E + kRounder) - kRounder;
  const T r = mul_add(n, splat<T>(-kLn2Low), mul_add(n, splat<T>(-kLn2High), x));
  const T r2 = r * r;
  T even = splat<T>(1.0 / 479001600);
  T odd = splat<T>(1.0 / 6227020800);
  constexpr double kFactorials[] = {3628800, 39916800, 40320, 362880, 720, 5040, 24, 120, 2, 6};
  TROPHOS_UNROLL
  for (int k = 0; k < 10; k += 2) {
    even = mul_add(even, r2, splat<T>(1 / kFactorials[k]));
    odd = mul_add(odd, r2, splat<T>(1 / kFactorials[k + 1]));
  }
  const T series = 1.0 + mul_add(mul_add(odd, r, even), r2, r);
  // In two halves, so that overflow and underflow come out as they should.
  const T half = (n * 0.5 + kRounder) - kRounder;
  return series * two_to_the(half) * two_to_the(n - half);
}

// The values of one row in all lanes.
template <std::size_t W>
struct Row {
  using T = typename Pack<W>::T;
  static constexpr std::size_t kSize = Pack<W>::kSize;
  static constexpr std::size_t kParts = W / kSize;
  T parts[kParts];

  TROPHOS_INLINE void read(const double* from) {
    TROPHOS_UNROLL
    for (std::size_t p = 0; p < kParts; ++p) parts[p] = load<T>(from + p * kSize);
  }
  TROPHOS_INLINE void write(double* to) const {
    TROPHOS_UNROLL
    for (std::size_t p = 0; p < kParts; ++p) store(to + p * kSize, parts[p]);
  }
  TROPHOS_INLINE void multiply(const double* by) {
    TROPHOS_UNROLL
    for (std::size_t p = 0; p < kParts; ++p) parts[p] *= load<T>(by + p * kSize);
  }
  TROPHOS_INLINE void subtract_product(const double* a, const double* b) {
    TROPHOS_UNROLL
    for (std::size_t p = 0; p < kParts; ++p) {
      parts[p] = mul_add(-load<T>(a + p * kSize), load<T>(b + p * kSize), parts[p]);
    }
  }
};
