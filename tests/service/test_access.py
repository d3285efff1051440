import pytest
import requests
from known import DEPTH_FILE
from served import TOKEN, WITH_TOKEN, post

from posepipe import InputError
from posepipe.service.access import check_exposure


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "cell.example", "localhost.example"])
def test_any_address_but_loopback_needs_a_token(host):
    with pytest.raises(InputError, match="needs a token"):
        check_exposure(host, None)
    with pytest.raises(InputError, match="token must be"):
        check_exposure(host, "")
    check_exposure(host, TOKEN)


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://shop.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "shop.example", "Origin": "http://shop.example"},
        {"Host": "127.0.0.1.shop.example:8000"},
    ],
)
def test_another_site_cannot_call(service, headers):
    answer = post(service, headers, depth=DEPTH_FILE)
    assert answer.status_code == 403 and "Access-Control-Allow-Origin" not in answer.headers


def test_its_own_page_can_under_each_name_of_loopback(service):
    for host in ("localhost:8000", "[::1]:8000", "127.0.0.1"):
        assert requests.get(f"{service}/page/setup", headers={"Host": host, "Origin": f"http://{host}"}).ok


def test_with_a_token_only_what_tells_nothing_is_open(bare_service):
    for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": TOKEN}, {"Authorization": "Bearer é"}):
        assert post(bare_service, headers, depth=DEPTH_FILE).status_code == 401
    for route in ("setup", "sample", "explain"):
        assert requests.post(f"{bare_service}/page/{route}").status_code == 401
    assert requests.get(f"{bare_service}/health").ok
    assert requests.get(f"{bare_service}/page/setup", headers=WITH_TOKEN | {"Host": "cell.example"}).ok
