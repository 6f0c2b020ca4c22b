"""The routes through which a payment system sends transactions and labels."""

from typing import Any

from django.utils import timezone
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_field
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labeling.api import scope
from labeling.api.errors import FaultSerializer
from labeling.api.schema import refusal
from labeling.ingest import Reject, limits
from labeling.models import Label
from labeling.services.accounts import access
from labeling.services.desk import labels
from labeling.services.intake import chargebacks, posting

BATCH_ROWS = 10_000


def _value(description: str, *kinds: str, nullable: bool = True) -> dict[str, Any]:
    choices = [
        {"type": kind, "nullable": nullable and kind == "string"} for kind in ("string", *kinds)
    ]
    return {"anyOf": choices, "description": description}


@extend_schema_field(
    {
        "type": "object",
        "required": ["reference", "time", "amount"],
        "properties": {
            "reference": _value("Your id for the transaction.", "number", nullable=False),
            "time": _value("ISO 8601, or as a file may have it.", "number", nullable=False),
            "amount": _value("Negative for a refund.", "number", nullable=False),
            "currency": _value("A code such as EUR.", "number"),
            "card": _value("A number or a token. Only a keyed hash and a mask are kept.", "number"),
            "merchant": _value("An id or a name.", "number"),
            "account": _value("The customer or user.", "number"),
            "device": _value("An id or a fingerprint.", "number"),
            "status": _value("Such as approved, declined or reversed."),
            "reported": _value("When the fraud in `label` became known.", "number"),
            "label": _value(
                "True for a fraud. It is hidden until the delay passes.", "number", "boolean"
            ),
        },
        "additionalProperties": {"description": "An attribute."},
    }
)
class TransactionField(serializers.Field[dict[str, Any], Any, Any, Any]):
    """The file reader checks the values, so that both ways in follow the same rules."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        if not isinstance(data, dict):
            raise serializers.ValidationError("A transaction is an object.")
        return data


class TransactionsSerializer(serializers.Serializer[Any]):
    transactions = serializers.ListField(
        child=TransactionField(), min_length=1, max_length=BATCH_ROWS
    )


class PostedSerializer(TransactionsSerializer):
    skip_bad_rows = serializers.BooleanField(
        default=False, help_text="Store the rows that can be read, and list the others."
    )


@extend_schema_field(
    {
        "type": "object",
        "required": ["reference"],
        "properties": {
            "reference": _value("The transaction to change.", "number", nullable=False),
            "amount": _value("Such as the amount that was settled.", "number"),
            "status": _value("Such as approved, declined or reversed."),
        },
        "additionalProperties": {"description": "Any other field but the time, card and label."},
    }
)
class ChangeField(TransactionField):
    pass


class ChangesSerializer(serializers.Serializer[Any]):
    transactions = serializers.ListField(child=ChangeField(), min_length=1, max_length=BATCH_ROWS)


class AmendedSerializer(serializers.Serializer[Any]):
    updated = serializers.IntegerField()
    unchanged = serializers.IntegerField(help_text="How many already had these values.")
    unmatched = serializers.ListField(
        child=serializers.CharField(), help_text="The references that match no transaction."
    )


class RejectedSerializer(FaultSerializer):
    reference = serializers.CharField(allow_null=True)


class ScoreSerializer(serializers.Serializer[Any]):
    reference = serializers.CharField()
    risk_score = serializers.FloatField(
        allow_null=True, min_value=0, max_value=1, help_text="Null before the first model."
    )


class ScoresSerializer(serializers.Serializer[Any]):
    added = serializers.IntegerField()
    duplicates = serializers.IntegerField(help_text="How many were there already.")
    transactions = ScoreSerializer(many=True, help_text="In the order in which they were sent.")
    rejected = RejectedSerializer(many=True, required=False, help_text="With `skip_bad_rows`.")
    erased = serializers.IntegerField(
        required=False, help_text="How many were an erased card's, and were not stored."
    )


class ReportSerializer(serializers.Serializer[Any]):
    reference = serializers.CharField(max_length=limits.ID_CHARACTERS)
    fraud = serializers.BooleanField()
    source = serializers.ChoiceField(  # type: ignore[assignment]  # a field, which hides the option
        Label.Source.values,
        default=Label.Source.CHARGEBACK.value,
        help_text="A chargeback outranks a lead's decision, which outranks a verdict.",
    )
    known_at = serializers.DateTimeField(
        default=None,
        allow_null=True,
        help_text="By default the clock. A replay waits for it, and a live workspace does not.",
    )


class ReportsSerializer(serializers.Serializer[Any]):
    labels = serializers.ListField(child=ReportSerializer(), min_length=1, max_length=BATCH_ROWS)


class RecordedSerializer(serializers.Serializer[Any]):
    matched = serializers.IntegerField()
    unmatched = serializers.ListField(
        child=serializers.CharField(), help_text="The references that match no transaction."
    )


_PAYMENT = {
    "reference": "t-1001",
    "time": "2024-03-01T08:15:00Z",
    "amount": "12.50",
    "currency": "EUR",
    "card": "card-77",
    "merchant": "Books",
    "channel": "online",
}
_CHANGE = {"reference": "t-1001", "amount": "14.00"}


def _posted(data: Any) -> tuple[list[dict[str, Any]], bool]:
    """The serializer takes longer to build than the usual body takes to check."""
    match data:
        case {"transactions": list(objects), **rest} if (
            not rest and 0 < len(objects) <= BATCH_ROWS and set(map(type, objects)) == {dict}
        ):
            return objects, False
    body = PostedSerializer(data=data)
    body.is_valid(raise_exception=True)
    return body.validated_data["transactions"], body.validated_data["skip_bad_rows"]


class TransactionsView(APIView):
    @extend_schema(
        operation_id="post_transactions",
        tags=["feed"],
        request=PostedSerializer,
        responses={
            201: ScoresSerializer,
            409: refusal("A reference belongs to a transaction with another time, amount or card."),
        },
        examples=[OpenApiExample("A payment", {"transactions": [_PAYMENT]}, request_only=True)],
    )
    def post(self, request: Request, slug: str) -> Response:
        """Add transactions, all or none, and get their risk. Sending one again adds nothing."""
        workspace = scope.workspace_for(request, slug, access.FEEDERS)
        objects, skips = _posted(request.data)
        posted = posting.post_transactions(
            workspace=workspace, objects=objects, skip_bad_rows=skips
        )
        scores = [{"reference": reference, "risk_score": risk} for reference, risk in posted.risks]
        answer: dict[str, Any] = {
            "added": posted.added,
            "duplicates": len(scores) - posted.added - posted.erased,
            "transactions": scores,
        }
        if skips:
            answer["rejected"] = [_rejected(each) for each in posted.rejected]
        if posted.erased:
            answer["erased"] = posted.erased
        return Response(answer, status.HTTP_201_CREATED)

    @extend_schema(
        operation_id="change_transactions",
        tags=["feed"],
        request=ChangesSerializer,
        responses={200: AmendedSerializer, 409: refusal("A time or a card would change.")},
        examples=[OpenApiExample("A settlement", {"transactions": [_CHANGE]}, request_only=True)],
    )
    def patch(self, request: Request, slug: str) -> Response:
        """Change amounts, statuses or details, all or none. The earlier values stay on record."""
        workspace = scope.workspace_for(request, slug, access.FEEDERS)
        body = ChangesSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        amended = posting.amend_transactions(
            workspace=workspace,
            objects=body.validated_data["transactions"],
            actor=scope.caller(request),
        )
        return Response(AmendedSerializer(amended).data)


def _rejected(reject: Reject) -> dict[str, Any]:
    fault = {"row": reject.line, "field": reject.field, "message": reject.reason}
    return fault | {"reference": reject.cells.get("reference") or None}


class LabelsView(APIView):
    @extend_schema(
        operation_id="post_labels",
        tags=["feed"],
        request=ReportsSerializer,
        responses={201: RecordedSerializer},
    )
    def post(self, request: Request, slug: str) -> Response:
        """Label transactions. A source's newest label holds, and an unmatched one is kept."""
        workspace = scope.workspace_for(request, slug, access.FEEDERS)
        body = ReportsSerializer(data=request.data)
        with timezone.override(workspace.zone):
            body.is_valid(raise_exception=True)
        reports = [labels.Report(**report) for report in body.validated_data["labels"]]
        recorded = chargebacks.record(
            workspace=workspace, reports=reports, name="API", actor=scope.caller(request)
        )
        return Response(RecordedSerializer(recorded).data, status.HTTP_201_CREATED)
