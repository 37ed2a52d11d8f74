"""Which legacy code page a file is in. A few short names are too little for letter statistics."""

import re

from charset_normalizer import from_bytes

# Words that head the columns of measurements: time, temperature, concentration, mass and so on.
_WORDS = {
    "cp1251": "врем темпер концентр масс вес высот длин дата доз "
    "давлен значен объ напряж ток сигнал проб скорост сила",
    "cp1253": "χρόν χρον θερμοκ συγκέντ μάζα βάρος ύψος μήκος ημερ "
    "δόση πίεση τιμή όγκος τάση ρεύμα σήμα δείγμα ταχύτ",
    "cp1255": "זמן טמפ ריכוז מסה משקל גובה אורך תאריך מינון "
    "לחץ ערך נפח מתח זרם דגימה מהירות מרחק גיל כוח",
    "cp1256": "وقت زمن حرار تركيز كتل وزن ارتفاع طول تاريخ "
    "جرع ضغط قيم حجم جهد تيار عين سرع مساف عمر",
    "gb18030": "时间 温度 浓度 质量 重量 高度 长度 日期 剂量 压力 数值 体积 "
    "电压 电流 信号 样品 速度 距离 吸光 湿度 身高 体重 年龄 产量",
    "big5": "時間 溫度 濃度 質量 重量 高度 長度 日期 劑量 壓力 數值 "
    "體積 電壓 電流 信號 樣品 速度 距離 吸光 濕度 身高 體重 年齡",
    "cp932": "時間 時刻 温度 濃度 質量 重量 高さ 長さ 日付 圧力 測定 "
    "体積 電圧 電流 信号 試料 速度 距離 吸光 湿度 身長 体重",
    "cp949": "시간 온도 농도 질량 무게 높이 길이 날짜 용량 압력 "
    "측정 부피 전압 전류 신호 시료 속도 거리 흡광 습도",
}
_WORDS["cp866"] = _WORDS["koi8-r"] = _WORDS["cp1251"]
_WORD = re.compile(r"[^\W\d_a-zA-Z]+")
_MOST_OFFERED = 5


def candidates(content: bytes) -> tuple[list[str], bool]:
    """Return the likely code pages, best first, and whether the best is all but sure."""
    head = content[:100_000].split(b"\n")
    sample = b"\n".join([line[:300] for line in head if not line.isascii()][:100])
    texts = {page: sample.decode(page, "replace") for page in _WORDS}
    texts = {
        page: text for page, text in texts.items() if text.count("\ufffd") <= len(sample) // 300
    }
    hits = {
        page: sum(word in text.lower() for word in _WORDS[page].split())
        for page, text in texts.items()
    }
    if any(hits.values()):
        return [max(hits, key=hits.__getitem__)], True
    # A few accents among ASCII letters are Western; whole words of high bytes are another script.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return [], True
    detected = (
        [match.encoding for match in from_bytes(sample, cp_isolation=list(texts))] if texts else []
    )
    ranked = sorted(
        texts,
        key=lambda page: (-_wordlike(texts[page]), page.replace("-", "_") not in detected[:1]),
    )
    return ranked[:_MOST_OFFERED], False


def _wordlike(text: str) -> float:
    """Return the share of non-ASCII characters that form words of a usual shape, to a tenth."""
    words = (word for word in _WORD.findall(text) if word[1:] == word[1:].lower() or word.isupper())
    # Half-width kana are rare, and Greek and Hebrew have letters that only end a word.
    letters = sum(len(word) for word in words if not re.search("[ｦ-ﾟ]|[ςךםןףץ].", word))
    return round(letters / max(sum(not each.isascii() for each in text), 1), 1)
